"""Starting nodes: as executables, from launch files, and for a replay."""
