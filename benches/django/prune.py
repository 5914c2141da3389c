"""Deletes the old posts with Django's cascade collector."""

from __future__ import annotations

from datetime import datetime

from django.db import models

from blog import Post


class Comment(models.Model):
    post: models.ForeignKey[Post, Post] = models.ForeignKey(Post, models.CASCADE)

    class Meta:
        app_label = "blog"
        db_table = "comments"


class Rank(models.Model):
    # Django wants a key. With no signals it deletes children by their link, and never reads it.
    rank: models.IntegerField[int, int] = models.IntegerField(primary_key=True)
    post: models.ForeignKey[Post, Post] = models.ForeignKey(Post, models.CASCADE)

    class Meta:
        app_label = "blog"
        db_table = "ranks"


if __name__ == "__main__":
    Post.objects.filter(modified__lt=datetime(2026, 1, 1)).delete()
