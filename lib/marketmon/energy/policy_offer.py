"""The offer that a unit's cost policy gives, at the points of the offer that it submitted."""

import polars as pl

from marketmon.energy.cost import cost_offer, ten_percent_adder, with_block_cost
from marketmon.energy.points import IS_FIRST, IS_LAST, MW, PRICE, require
from marketmon.energy.rounding import rounded
from marketmon.rules import Rules

COST, ADDER, NO_LOAD = pl.col("policy_cost_usd_per_mwh"), pl.col("policy_adder_usd_per_mwh"), "policy_no_load_usd_per_h"
_EXACT = pl.col("cost_usd_per_mwh")
# One point and no no-load is how Manual 15 §2.3.3 offers a block-loaded unit.
_IS_BLOCK = IS_FIRST & IS_LAST & (MW > 0) & pl.col("no_load_usd_per_h").eq_missing(0)


def policy_cost(points: pl.DataFrame) -> pl.DataFrame:
    """`cost_offer`, in the shape of each submitted offer."""
    require(points, "no_load_usd_per_h")
    return with_block_cost(cost_offer(points), _IS_BLOCK)


def policy_offer(points: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Adds the columns of `cost_offer` and, in cents, or null with no policy or fuel price:

    policy_cost_usd_per_mwh     the point's cost at the policy's own hub, with every cost it claims
    policy_adder_usd_per_mwh    the ten percent adder allowed on that cost
    policy_no_load_usd_per_h    the no-load cost
    """
    costs = policy_cost(points).with_columns(
        rounded(pl.col("cost_no_load_usd_per_h")).alias(NO_LOAD), policy_cost_usd_per_mwh=rounded(_EXACT)
    )
    return with_policy_adder(costs, rules)


def with_policy_adder(costs: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """The result of `policy_offer`, with the adder that these rules allow."""
    return costs.with_columns(
        policy_adder_usd_per_mwh=rounded(rounded(_EXACT + ten_percent_adder(_EXACT, rules)) - COST)
    )


def allowed_price(rules: Rules) -> pl.Expr:
    """The most that the policy allows at a point, after `policy_offer`."""
    return COST if rules["policy_allowance"] == "nothing" else rounded(COST + ADDER)


def allowed_no_load(rules: Rules) -> pl.Expr:
    share = rules["cost_adder_share"] if rules["policy_allowance"] == "prices_and_no_load" else 0.0
    return rounded(pl.col(NO_LOAD) + pl.col(NO_LOAD).clip(lower_bound=0.0) * share)


def exceeds(value: pl.Expr, allowed: pl.Expr, rules: Rules) -> pl.Expr:
    """Whether a figure is above what the policy allows, by more than rounding explains."""
    tolerance: float = rules["policy_tolerance_usd"]
    return rounded(value - allowed) > tolerance


def adder_taken(rules: Rules) -> pl.Expr:
    """The ten percent adder in a submitted price, after `policy_offer`. Only cost-based offers carry one."""
    taken = ADDER if rules["adder_taken"] == "full" else rounded(PRICE - COST).clip(0.0, ADDER)
    return taken * (pl.col("schedule") == "cost").cast(pl.Float64)
