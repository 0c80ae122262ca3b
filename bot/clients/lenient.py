"""Field types for answers that may be odd: a bad field costs itself, a bad result costs that result."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, OnErrorOmit, ValidationError, WrapValidator
from pydantic.functional_validators import AfterValidator
from pydantic_core.core_schema import ValidatorFunctionWrapHandler
from yarl import URL

T = TypeVar("T")


def _or_none(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    try:
        return validate(value)
    except ValidationError:
        return None


def _web_link(text: str) -> str:
    url = URL(text := text.strip())
    if url.scheme not in ("http", "https") or not url.host or url.user:
        raise ValueError
    return text


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [] if value is None else [value]


Maybe = Annotated[T | None, WrapValidator(_or_none)]
Each = Annotated[list[OnErrorOmit[T]], BeforeValidator(_listed)]
Link = Annotated[str, AfterValidator(_web_link)]


class Lenient(BaseModel, frozen=True, coerce_numbers_to_str=True, str_strip_whitespace=True):
    pass
