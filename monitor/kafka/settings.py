"""How to reach Kafka. Each field is a flag, an SPCMON_* variable and a key of the settings file."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from monitor.files import read_bytes
from monitor.settings import Settings


def check_topic_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name) or name in (".", ".."):
        raise ValueError(f"{name!r:.80} is no Kafka name: use up to 249 letters, digits, '.', '_' and '-'")
    return name


KafkaName = Annotated[str, AfterValidator(check_topic_name)]


class KafkaSettings(Settings):
    broker: str = Field(description="Kafka's address: host:port, or several with commas.")
    connect_timeout: float = Field(15.0, gt=0, le=3600, description="Seconds to wait for the broker at the start.")
    tls: bool = Field(False, description="Use TLS. Any other tls setting implies it.")
    tls_ca: Path | None = Field(None, description="PEM file of the authorities to trust, in place of the system's.")
    tls_cert: Path | None = Field(None, description="PEM file of the client's certificate, for mutual TLS.")
    tls_key: Path | None = Field(None, description="PEM file of the client's key.")
    tls_key_password: SecretStr | None = Field(None, description="The key's password.")
    tls_key_password_file: Path | None = Field(None, description="A file that holds the key's password.")
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = Field(None, description="Use SASL.")
    sasl_username: str | None = Field(None, description="The SASL user.")
    sasl_password: SecretStr | None = Field(None, description="The SASL password.")
    sasl_password_file: Path | None = Field(None, description="A file that holds the SASL password.")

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
        given = [bool(each) for each in (self.sasl_mechanism, self.sasl_username, self.password)]
        if any(given) and not all(given):
            raise ValueError("SASL needs sasl_mechanism, sasl_username, and SPCMON_SASL_PASSWORD or sasl_password_file")
        return self

    @property
    def uses_tls(self) -> bool:
        return bool(self.tls or self.tls_ca or self.tls_cert)

    @property
    def password(self) -> str | None:
        return _secret(self.sasl_password, self.sasl_password_file)

    @property
    def key_password(self) -> str | None:
        return _secret(self.tls_key_password, self.tls_key_password_file)

    def client_config(self) -> dict[str, Any]:
        """For confluent-kafka. It holds secrets: never log it."""
        protocols = ("SASL_PLAINTEXT", "SASL_SSL") if self.sasl_mechanism else ("PLAINTEXT", "SSL")
        config = {
            "bootstrap.servers": self.broker,
            "security.protocol": protocols[self.uses_tls],
            "ssl.ca.location": self.tls_ca,
            "ssl.certificate.location": self.tls_cert,
            "ssl.key.location": self.tls_key,
            "ssl.key.password": self.key_password,
            "sasl.mechanism": self.sasl_mechanism,
            "sasl.username": self.sasl_username,
            "sasl.password": self.password,
        }
        return {key: str(value) for key, value in config.items() if value is not None} | {
            "client.id": "spcmon",
            "allow.auto.create.topics": False,
            "enable.metrics.push": False,
            "reconnect.backoff.max.ms": 2000,
            # librdkafka would write to standard error by itself. Its failures reach us as errors.
            "log_level": 0,
        }


def _secret(value: SecretStr | None, file: Path | None) -> str | None:
    if file:
        return read_bytes(file).decode("utf-8-sig", "replace").rstrip("\r\n")
    return value.get_secret_value() if value else None
