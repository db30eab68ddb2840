"""Filing packages: freeze a result, prove it again later, and show what changed. docs/filing.md is the guide."""

from marketmon.filing.differences import diff
from marketmon.filing.freezing import Frozen, freeze
from marketmon.filing.verifying import Verified, verify

__all__ = ["Frozen", "Verified", "diff", "freeze", "verify"]
