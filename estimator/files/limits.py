"""How much a file may hold, and what may be built from it."""

import math
from collections.abc import Sequence

from estimator.array.geometry import Array
from estimator.errors import InputError
from estimator.files.files import File
from estimator.pipeline import Estimator
from estimator.radar.cube import CubeEstimator
from estimator.spelling.json_text import JsonLimits
from estimator.wire import Setup
from estimator.wire.cube import CubeSetup


class FileLimits(JsonLimits):
    """These limits only stop a damaged file that declares an absurd size. The service's subclass
    takes tighter ones from its settings, and also limits arrays, grids and cubes."""

    max_samples = 2**30
    max_unpacked_bytes = 2**34

    def check_shape(self, file: File, shape: Sequence[int], is_complex: bool = True) -> None:
        count = math.prod(shape) // (1 if is_complex else 2)
        if count > self.max_samples:
            raise self.too_many_samples(file, f"holds or declares {count:,} samples")

    def too_many_samples(self, file: File, cause: str) -> InputError:
        return file.error(
            f"{cause}, over the limit of {self.max_samples:,} samples"
            f"{self.setting('max_samples')}. Use fewer snapshots, or their covariance."
        )

    def check_unpacked(self, file: File, size: int) -> None:
        if size > self.max_unpacked_bytes:
            raise file.error(
                f"holds more than the limit of {self.max_unpacked_bytes:,} bytes when unpacked"
                f"{self.setting('max_unpacked_bytes')}. Save fewer snapshots, or their covariance."
            )

    def check_samples(self, samples: int, field: str) -> None:
        if samples > self.max_samples:
            message = f"There are {samples:,} samples, over the limit of {self.max_samples:,}."
            raise InputError(field, f"{message} Use fewer.")

    def check_cube(self, shape: tuple[int, ...]) -> None:
        self.check_samples(math.prod(shape), "cube")

    def check_array(self, array: Array, field: str = "array") -> None:
        """The library takes any."""

    def estimator(self, setup: Setup) -> Estimator:
        return Estimator(setup.array.build(), setup.estimator)

    def cube_estimator(self, setup: CubeSetup) -> CubeEstimator:
        return setup.build(setup.build_array())
