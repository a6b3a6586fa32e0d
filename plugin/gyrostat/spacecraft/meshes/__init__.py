"""Triangle meshes: reading them, shading them, and tabulating their loads by direction."""
