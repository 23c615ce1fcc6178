"""The streaming core: models, counter, Miner sum, forecast and reports. No I/O."""
