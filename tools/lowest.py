"""Prints the requirements in settings.ini, each pinned to the lowest version that it allows."""

from configparser import ConfigParser

config = ConfigParser()
config.read("settings.ini", encoding="utf-8")
print(config["DEFAULT"]["requirements"].replace(">=", "=="))
