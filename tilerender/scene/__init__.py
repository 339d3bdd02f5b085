"""What users build: meshes, materials, textures, lights, cameras and scenes."""
