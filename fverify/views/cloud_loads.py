cloud_loads = None
