"""Maximum likelihood: the angles whose steering vectors leave the least residual energy."""
