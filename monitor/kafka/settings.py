"""The settings for connecting to Kafka. Each field is a flag, an SPCMON_* variable and a key of the settings file."""

import logging
import re
import ssl
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator
from pydantic_settings import NoDecode

from monitor.errors import InputError
from monitor.files import read_bytes
from monitor.kafka.bounds import merge_within_bounds
from monitor.kafka.oauth import TokenSource, check_token_url
from monitor.kafka.properties import parse_properties, permitted, take_own_settings
from monitor.settings import Settings
from monitor.tls import client_context

_CLIENT_DEFAULTS = {
    "client.id": "spcmon",
    "allow.auto.create.topics": False,
    "enable.metrics.push": False,
    # A lost host closes no connection, so only a timeout shows it. The defaults are 30 s to 5 minutes.
    # During a failover, several of these timeouts may pass in a row.
    "socket.timeout.ms": 5000,
    "socket.connection.setup.timeout.ms": 5000,
    "api.version.request.timeout.ms": 5000,
    "topic.metadata.refresh.interval.ms": 3000,
    "reconnect.backoff.max.ms": 2000,
}
# librdkafka would write to standard error by itself, even at level 0. Its failures reach us as errors.
_QUIET = {"log_level": 0, "logger": logging.Logger("librdkafka", logging.CRITICAL + 1)}


def check_topic_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name) or name in (".", ".."):
        raise ValueError(f"{name!r:.80} is not a valid Kafka name: use up to 249 letters, digits, '.', '_' and '-'")
    return name


KafkaName = Annotated[str, AfterValidator(check_topic_name)]


class KafkaSettings(Settings):
    broker: str = Field(description="The address of a Kafka broker, as HOST:PORT. Separate several with commas.")
    connect_timeout: float = Field(
        15.0, gt=0, le=3600, description="Wait this many seconds for the broker at the start."
    )
    tls: bool = Field(False, description="Connect with TLS. A certificate or CA file turns this on too.")
    tls_ca: Path | None = Field(None, description="Trust the authorities in this PEM file instead of the system's.")
    tls_cert: Path | None = Field(None, description="The PEM file with the client's certificate, for mutual TLS.")
    tls_key: Path | None = Field(None, description="The PEM file with the client's private key.")
    tls_key_password: SecretStr | None = Field(None, description="The password of the private key.")
    tls_key_password_file: Path | None = Field(None, description="Read the private key's password from this file.")
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] | None = Field(
        None, description="Log in with this SASL mechanism."
    )
    sasl_username: str | None = Field(None, description="The SASL user name.")
    sasl_password: SecretStr | None = Field(None, description="The SASL password.")
    sasl_password_file: Path | None = Field(None, description="Read the SASL password from this file.")
    oauth_token_url: Annotated[str, AfterValidator(check_token_url)] | None = Field(
        None, description="The URL from which to get tokens for OAUTHBEARER."
    )
    oauth_client_id: str | None = Field(None, description="The OAuth client's id.")
    oauth_client_secret: SecretStr | None = Field(None, description="The OAuth client's secret.")
    oauth_client_secret_file: Path | None = Field(None, description="Read the OAuth client's secret from this file.")
    oauth_scope: str | None = Field(None, description="The OAuth scope to request.")
    oauth_extensions: str | None = Field(None, description="Send these SASL extensions, as KEY=VALUE,KEY=VALUE.")
    kafka: Annotated[dict[str, str], NoDecode] = Field(
        {}, repr=False, description="Any other librdkafka setting, as KEY=VALUE. Repeat it for several."
    )

    @classmethod
    def _override(cls, lower: Mapping[str, Any], upper: Mapping[str, Any]) -> dict[str, Any]:
        """Merge two sources of settings. Client settings merge key by key, and an alias sets its own field."""
        lower, upper = (_with_own_names(values, cls.model_fields) for values in (lower, upper))
        return lower | upper | {"kafka": lower["kafka"] | upper["kafka"]}

    @field_validator("kafka")
    @classmethod
    def _permitted(cls, properties: dict[str, str]) -> dict[str, str]:
        return permitted(properties)

    @field_validator("oauth_extensions")
    @classmethod
    def _pairs(cls, text: str | None) -> str | None:
        if text and not all(re.fullmatch(r"\s*[A-Za-z]+=[!-~]+\s*", pair) for pair in text.split(",")):
            raise ValueError("write them as key=value, with commas between, and only letters in a key")
        return text

    @field_validator("broker")
    @classmethod
    def _addresses(cls, broker: str) -> str:
        addresses = []
        for part in broker.replace(";", ",").split(","):
            found = re.fullmatch(r"(?:kafka://)?([\w.-]+|\[[0-9a-fA-F:]+\])(?::(\d{1,5}))?", part.strip())
            if not found or int(found[2] or 0) > 65535:  # the text is not echoed: it may hold a password
                raise ValueError("write it as host:port, with commas between several")
            addresses.append(f"{found[1]}:{found[2] or 9092}")
        return ",".join(addresses)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in ("tls_ca", "tls_cert", "tls_key"):
            if (path := getattr(self, name)) and not path.is_file():
                raise ValueError(f"{name}: there is no file {path}")
        if (self.tls_cert is None) != (self.tls_key is None):
            raise ValueError("mutual TLS needs both tls_cert and tls_key")
        is_oauth = self.sasl_mechanism == "OAUTHBEARER"
        given = [bool(each) for each in (self.sasl_mechanism and not is_oauth, self.sasl_username, self.password)]
        if any(given) and not all(given):
            raise ValueError("SASL needs sasl_mechanism, sasl_username, and SPCMON_SASL_PASSWORD or sasl_password_file")
        given = [bool(each) for each in (is_oauth, self.oauth_token_url, self.oauth_client_id, self.client_secret)]
        if any(given) and not all(given):
            raise ValueError(
                "OAuth needs sasl_mechanism OAUTHBEARER, oauth_token_url, oauth_client_id, and "
                "SPCMON_OAUTH_CLIENT_SECRET or oauth_client_secret_file"
            )
        if self.kafka.get("security.protocol", self._protocol).upper() != self._protocol:
            raise ValueError(
                f"kafka: security.protocol disagrees with the tls and sasl settings, which give {self._protocol}"
            )
        return self

    @property
    def uses_tls(self) -> bool:
        is_named = self.kafka.get("security.protocol", "").upper().endswith("SSL") or "ssl.ca.pem" in self.kafka
        return bool(self.tls or self.tls_ca or self.tls_cert or is_named)

    @property
    def _protocol(self) -> str:
        return (("SASL_PLAINTEXT", "SASL_SSL") if self.sasl_mechanism else ("PLAINTEXT", "SSL"))[self.uses_tls]

    @property
    def password(self) -> str | None:
        return _secret(self.sasl_password, self.sasl_password_file)

    @property
    def key_password(self) -> str | None:
        return _secret(self.tls_key_password, self.tls_key_password_file)

    @property
    def client_secret(self) -> str | None:
        return _secret(self.oauth_client_secret, self.oauth_client_secret_file)

    @property
    def extensions(self) -> dict[str, str]:
        pairs = (pair.strip().partition("=") for pair in (self.oauth_extensions or "").split(",") if pair)
        return {key: value for key, _, value in pairs}

    @cached_property
    def tokens(self) -> TokenSource | None:
        if not (self.oauth_token_url and self.oauth_client_id):
            return None
        # The file is read for each token, so that a changed secret needs no restart.
        return TokenSource(
            self.oauth_token_url, self.oauth_client_id, lambda: self.client_secret or "", self.oauth_scope, self.tls_ca
        )

    def _oauth_callback(self, _config: str) -> tuple[str, float, str, dict[str, str]]:
        assert self.tokens
        token = self.tokens.token()
        return token.value, token.expires_at, self.oauth_client_id or "", self.extensions

    def tls_context(self) -> ssl.SSLContext | None:
        """Return a TLS context for a client in Python, with the same settings as `client_config` gives."""
        if not self.uses_tls:
            return None
        try:
            context = client_context(self.tls_ca, self.kafka.get("ssl.ca.pem"))
            if self.tls_cert:
                context.load_cert_chain(self.tls_cert, self.tls_key, self.key_password or "")
            if "ssl.cipher.suites" in self.kafka:
                context.set_ciphers(self.kafka["ssl.cipher.suites"])
        except OSError as error:
            raise InputError(f"The TLS settings cannot be used: {error}") from None
        context.check_hostname = self.kafka.get("ssl.endpoint.identification.algorithm", "").lower() != "none"
        if self.kafka.get("enable.ssl.certificate.verification", "").lower() in ("false", "f", "0"):
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        return context

    def client_config(self, own: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Return confluent-kafka's configuration, in which the user's settings override the client's `own`.

        It holds secrets, so never log it.
        """
        config = {
            "bootstrap.servers": self.broker,
            "security.protocol": self._protocol,
            "ssl.ca.location": self.tls_ca,
            "ssl.certificate.location": self.tls_cert,
            "ssl.key.location": self.tls_key,
            "ssl.key.password": self.key_password,
            "sasl.mechanism": self.sasl_mechanism,
            "sasl.username": self.sasl_username,
            "sasl.password": self.password,
        }
        given = {key: str(value) for key, value in config.items() if value is not None}
        login = {"oauth_cb": self._oauth_callback} if self.tokens else {}
        quiet = {} if self.kafka.keys() & {"debug", "log_level"} else _QUIET
        return given | login | quiet | merge_within_bounds(_CLIENT_DEFAULTS | dict(own or {}), self.kafka)


def _with_own_names(values: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
    """Turn aliases into fields. Commands share client settings, so an alias that a command lacks is dropped."""
    try:
        properties = parse_properties(values.get("kafka", {}))
        own = {name: value for name, value in take_own_settings(properties).items() if name in fields}
    except ValueError as error:
        raise InputError(f"Bad setting: {error}.") from None
    return own | dict(values) | {"kafka": properties}


def _secret(value: SecretStr | None, file: Path | None) -> str | None:
    if file:
        return read_bytes(file).decode("utf-8-sig", "replace").rstrip("\r\n")
    return value.get_secret_value() if value else None
