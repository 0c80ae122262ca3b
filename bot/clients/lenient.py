"""Field types for answers that may be odd: a bad field costs itself, a bad result costs that result."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, OnErrorOmit, ValidationError, WrapValidator
from pydantic.functional_validators import AfterValidator
from pydantic_core.core_schema import ValidatorFunctionWrapHandler
from yarl import URL


def _or_none(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    try:
        return validate(value)
    except ValidationError:
        return None


def _web_link(text: str) -> str:
    text = text.strip()
    url = URL(text)
    if url.scheme not in ("http", "https") or not url.host or url.user:
        raise ValueError
    return text


def _as_list(value: Any) -> Any:
    if value is None:
        return []
    if isinstance(value, list):
        return value
    return [value]


def _require_one_readable(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    readable = validate(value)
    if value and not readable:
        raise ValueError("none of the results can be read")
    return readable


type Maybe[T] = Annotated[T | None, WrapValidator(_or_none)]
type Each[T] = Annotated[list[OnErrorOmit[T]], BeforeValidator(_as_list)]
# When every result is odd, the service has changed its format. That must not pass for "nothing found".
type Results[T] = Annotated[list[OnErrorOmit[T]], WrapValidator(_require_one_readable)]
Link = Annotated[str, AfterValidator(_web_link)]


class Lenient(BaseModel, frozen=True, coerce_numbers_to_str=True, str_strip_whitespace=True):
    """The base of the models that answers are parsed into."""
