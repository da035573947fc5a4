"""E-mail over SMTP, with the server's certificate verified."""

import base64
import mimetypes
import smtplib
import ssl
from collections.abc import Mapping
from contextlib import closing, suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formataddr, formatdate, make_msgid

from heartward.notify.outcomes import Outcome, Verdict
from heartward.notify.settings import SmtpSettings, tidy

IMPLICIT_TLS_PORT = 465
LONGEST_LINE = 998  # RFC 5322
_POLICY = SMTP.clone(cte_type="7bit")  # passes through any server, whatever the script
_OUR_NAME = "[127.0.0.1]"  # looking up the real one can hang on a network without DNS


def build(
    settings: SmtpSettings, to: str, subject: str, body: str, attachments: Mapping[str, bytes]
) -> bytes:
    mail = EmailMessage(_POLICY)
    mail["From"] = formataddr(("Heartward", settings.from_address))
    mail["To"] = to
    mail["Subject"] = tidy(subject).replace("=?", "= ?")  # or it would be decoded as an encoded word
    mail["Date"] = formatdate(localtime=True)
    mail["Message-ID"] = make_msgid(domain=settings.from_address.partition("@")[2])
    mail["Auto-Submitted"] = "auto-generated"
    # Left unencoded where it can be, since gateways to SMS pass the text on as it stands.
    plain = body.isascii() and all(len(line) <= LONGEST_LINE for line in body.splitlines())
    mail.set_content(body, cte="7bit" if plain else "base64")
    for name, content in attachments.items():
        main_type, sub_type = (mimetypes.guess_type(name)[0] or "application/octet-stream").split("/")
        mail.add_attachment(content, maintype=main_type, subtype=sub_type, filename=name)
    return mail.as_bytes()


def send(settings: SmtpSettings, to: str, content: bytes, timeout_s: float) -> Outcome:
    """Blocks, and reports a failure instead of raising it."""
    verdict_if_cut_off = Verdict.RETRY
    try:
        with closing(_connect(settings, timeout_s)) as server:
            _secure_and_log_in(server, settings)
            verdict_if_cut_off = Verdict.IN_DOUBT
            server.sendmail(settings.from_address, [to], content)
            with suppress(OSError):  # it has been taken, whatever becomes of the goodbye
                server.quit()
    except smtplib.SMTPRecipientsRefused as error:
        return _answered(error.recipients[to][0], "the address")
    except smtplib.SMTPAuthenticationError as error:
        return _answered(error.smtp_code, "the login")
    except smtplib.SMTPResponseException as error:
        return _answered(error.smtp_code, "the message")
    except smtplib.SMTPNotSupportedError:
        return Outcome(Verdict.RETRY, "the mail server does not offer encryption, or takes no login")
    except ssl.SSLCertVerificationError as error:
        # Retried, because a clock that is not set yet causes this too.
        return Outcome(Verdict.RETRY, f"the mail server's certificate is not trusted: {error.verify_message}")
    except OSError as error:
        return Outcome(verdict_if_cut_off, f"the mail server did not answer: {error.strerror or error}")
    return Outcome(Verdict.TAKEN)


def trust(settings: SmtpSettings) -> ssl.SSLContext:
    return ssl.create_default_context(cafile=settings.ca_file)


def _security(settings: SmtpSettings) -> str:
    return settings.security or ("tls" if settings.port == IMPLICIT_TLS_PORT else "starttls")


def _connect(settings: SmtpSettings, timeout_s: float) -> smtplib.SMTP:
    if _security(settings) == "tls":
        context = trust(settings)
        return smtplib.SMTP_SSL(settings.host, settings.port, _OUR_NAME, timeout=timeout_s, context=context)
    return smtplib.SMTP(settings.host, settings.port, _OUR_NAME, timeout_s)


def _secure_and_log_in(server: smtplib.SMTP, settings: SmtpSettings) -> None:
    if _security(settings) == "starttls":
        server.starttls(context=trust(settings))
    server.ehlo_or_helo_if_needed()
    if settings.username is None or settings.password is None:
        return
    password = settings.password.get_secret_value()
    if (settings.username + password).isascii():
        server.login(settings.username, password)
        return
    # smtplib can only send ASCII, though RFC 4616 allows UTF-8.
    token = base64.b64encode(f"\0{settings.username}\0{password}".encode()).decode()
    code, reply = server.docmd("AUTH", f"PLAIN {token}")
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, reply)


def _answered(code: int, what: str) -> Outcome:
    verdict = Verdict.REFUSED if code >= 500 else Verdict.RETRY
    return Outcome(verdict, f"the mail server refused {what} (code {code})")
