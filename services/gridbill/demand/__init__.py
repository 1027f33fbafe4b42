"""Maximum demand, the NMD and network access ratchets."""
