"""Carries reports up and commands down, without ever making the node wait. See docs/uplink.md."""

from myonode.uplink.base import Uplink


def open_uplink(config: dict) -> Uplink:
    """The uplink that `config` asks for. Only its own code is loaded."""
    if config["uplink"].get("serial"):
        from myonode.uplink.serial import SerialUplink

        return SerialUplink(config)
    from myonode.uplink.mqtt import MqttUplink

    return MqttUplink(config)
