"""Many mixed clients, some of them rude, on one daemon for a while."""
