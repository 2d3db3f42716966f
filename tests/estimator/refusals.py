"""Reading what a model refused."""

import pytest
from pydantic import ValidationError


def refused(model, fields):
    """The first fault, as `dotted.field: message`."""
    with pytest.raises(ValidationError) as refusal:
        model.model_validate(fields)
    fault = refusal.value.errors()[0]
    return f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"
