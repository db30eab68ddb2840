"""The monitor's loaded records, as frames in a fixed order."""

import polars as pl

from marketmon import energy
from marketmon.days import Day
from marketmon.store import Database


def loaded_rows(
    database: Database, view: str, where: str = "true", *, with_file: bool = False, **variables: Day | None
) -> pl.DataFrame:
    """A view's rows in a fixed order. `with_file` keeps the name of the file that each came from."""
    columns = f"* EXCLUDE (file_id, file_sha256{'' if with_file else ', file_name'})"
    return database.sql(f"SELECT {columns} FROM {view} WHERE {where} ORDER BY ALL", **variables)


def loaded_units(database: Database) -> pl.DataFrame:
    """The loaded units: unit_code, owner, technology, and supplier, which counts affiliates as one."""
    units = database.sql("SELECT unit_code, owner, technology FROM units ORDER BY 1")
    return energy.suppliers(units, database.sql("SELECT owner, parent FROM affiliates"))


def loaded_resources(database: Database) -> pl.DataFrame:
    """The same for capacity resources, each under its seller in the last year it was offered."""
    resources = database.sql(
        """SELECT resource_id AS unit_code, arg_max(coalesce(controlled_by, owner), delivery_year) AS owner
        FROM capacity_offers LEFT JOIN capacity_resources USING (delivery_year, resource_id) GROUP BY 1 ORDER BY 1"""
    )
    return energy.suppliers(resources, database.sql("SELECT owner, parent FROM affiliates"))


def maintenance_records(database: Database) -> energy.MaintenanceRecords:
    views = ("maintenance_units", "maintenance_expenses", "operating_years", "escalation_index")
    return energy.MaintenanceRecords(*(loaded_rows(database, view) for view in views))
