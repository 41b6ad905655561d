"""Machines for Ray's cluster launcher on EC2: the first kind that has capacity, on spot and then on demand.

Ray's own provider asks again and again for a kind that EC2 has refused, however many others the launcher file lists.
This one extends a private class of Ray's, so it is for the version that the image pins.
"""

import logging
from typing import Any

from ray.autoscaler._private.aws.node_provider import AWSNodeProvider
from ray.autoscaler.node_launch_exception import NodeLaunchException

_NO_CAPACITY = {
    "InsufficientInstanceCapacity",
    "MaxSpotInstanceCountExceeded",
    "SpotMaxPriceTooLow",
    "UnfulfillableCapacity",
    "Unsupported",  # the zone does not offer that kind
}


class SpotFirst(AWSNodeProvider):
    """Reads `spot_instance_types` and `on_demand_fallback` from the launcher file's `provider`."""

    def create_node(self, node_config: dict[str, Any], tags: dict[str, str], count: int) -> dict[str, Any]:
        created: dict[str, Any] = {}
        *choices, last_choice = self._choices(node_config)
        for choice in choices:
            try:
                # EC2 may give fewer machines than were asked for.
                created |= super().create_node(choice, tags, count - len(created))
            except NodeLaunchException as refusal:
                if refusal.category not in _NO_CAPACITY:
                    raise
                logging.getLogger(__name__).warning("No %s: %s", choice["InstanceType"], refusal.category)
            if len(created) == count:
                return created
        return created | dict(super().create_node(last_choice, tags, count - len(created)))

    def _choices(self, node_config: dict[str, Any]) -> list[dict[str, Any]]:
        if node_config.get("InstanceMarketOptions", {}).get("MarketType") != "spot":
            return [node_config]
        kinds = dict.fromkeys([node_config["InstanceType"], *self.provider_config.get("spot_instance_types", ())])
        on_spot = [node_config | {"InstanceType": kind} for kind in kinds]
        on_demand = [{key: value for key, value in spot.items() if key != "InstanceMarketOptions"} for spot in on_spot]
        return on_spot + on_demand if self.provider_config.get("on_demand_fallback") else on_spot
