"""Settings for the Superset in which the dashboard is checked."""

import os

SECRET_KEY = os.environ["SUPERSET_SECRET_KEY"]
RATELIMIT_ENABLED = WTF_CSRF_ENABLED = False  # it serves one script, on loopback, for a minute
LOG_LEVEL = "ERROR"

# Superset's pages hold a telemetry pixel, which no setting removes. This policy lets them load nothing from elsewhere.
TALISMAN_CONFIG = {
    "content_security_policy": {"default-src": ["'self'", "'unsafe-inline'", "'unsafe-eval'", "blob:", "data:"]},
    "force_https": False,
    "session_cookie_secure": False,
}
