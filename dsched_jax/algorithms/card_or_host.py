def why_host_wins(shop, goals): return None
