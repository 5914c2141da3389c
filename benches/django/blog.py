"""Sets Django up on the database that DATABASE_URL names, and gives the workload's models."""

from __future__ import annotations

import os
from datetime import datetime
from urllib.parse import unquote, urlsplit

import django
from django.conf import settings
from django.db import models

BACKENDS = {"postgres": "postgresql", "mysql": "mysql"}


def database(url: str) -> dict[str, object]:
    parts = urlsplit(url)
    if parts.scheme == "sqlite":
        return {"ENGINE": "django.db.backends.sqlite3", "NAME": parts.path}
    return {
        "ENGINE": f"django.db.backends.{BACKENDS[parts.scheme]}",
        "NAME": parts.path.lstrip("/"),
        "USER": unquote(parts.username or ""),
        "PASSWORD": unquote(parts.password or ""),
        "HOST": parts.hostname,
        "PORT": parts.port,
    }


# A model cannot be declared before this, and a delete cascades only among the models of an installed app.
settings.configure(
    DATABASES={"default": database(os.environ["DATABASE_URL"])}, INSTALLED_APPS=["blog"], USE_TZ=False, TIME_ZONE="UTC"
)
django.setup()


class Post(models.Model):
    title: models.CharField[str, str] = models.CharField(max_length=255)
    slug: models.CharField[str | None, str | None] = models.CharField(max_length=191, null=True)
    body: models.TextField[str, str] = models.TextField()
    created: models.DateTimeField[datetime, datetime] = models.DateTimeField()
    modified: models.DateTimeField[datetime, datetime] = models.DateTimeField()

    class Meta:
        app_label = "blog"
        db_table = "posts"
