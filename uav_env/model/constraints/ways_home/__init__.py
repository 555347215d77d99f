"""Finding, and holding, a way round the obstacles on which a UAV still reaches its end."""
