"""The array, its data, and the steering vector that ties them."""
