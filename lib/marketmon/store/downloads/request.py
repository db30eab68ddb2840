"""What the user asked to download."""

import re
import zlib
from dataclasses import dataclass
from datetime import date

from marketmon.errors import InputError


@dataclass(frozen=True)
class Request:
    feed: str
    first_day: date
    last_day: date
    nodes: tuple[int, ...] = ()
    node_type: str | None = None

    def __post_init__(self) -> None:
        if (self.nodes or self.node_type) and not self.feed.endswith("hrl_lmps"):
            raise InputError(f"{self.feed} cannot be limited by node or type. Leave out --node and --type.")
        if self.node_type and (self.feed == "rt_fivemin_hrl_lmps" or not re.fullmatch(r"\w+", self.node_type)):
            raise InputError("--type takes one word, such as HUB or ZONE, and only for the hourly LMP feeds.")
        if not all(isinstance(node, int) for node in self.nodes):
            raise InputError("Give each node as its pnode_id, a whole number such as 51288.")

    @property
    def name(self) -> str:
        """A folder name that differs for each request, and stays short enough for Windows."""
        nodes = "-".join(map(str, self.nodes))
        nodes = nodes if len(nodes) < 30 else f"{len(self.nodes)}-nodes-{zlib.crc32(nodes.encode()):08x}"
        return "_".join(filter(None, (self.feed, str(self.first_day), str(self.last_day), self.node_type, nodes)))
