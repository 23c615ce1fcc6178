#!/bin/sh
# Sets the service's password, keeps those of the devices, and starts the broker.
set -eu
passwords=/mosquitto/data/passwords
touch "$passwords"
chmod 600 "$passwords"
mosquitto_passwd -b "$passwords" _myolife "$MYOLIFE_MQTT_PASSWORD"
chown mosquitto:mosquitto "$passwords"
exec mosquitto -c /mosquitto/config/mosquitto.conf
