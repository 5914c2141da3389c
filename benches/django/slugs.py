"""Gives each post a unique slug by saving it, as a Django management command would.

The loop has every advantage that keeps it a loop: one transaction, one written column, and the taken
slugs in memory, where a slug library asks the database for each. It records nothing.
"""

from collections import Counter

from django.db import transaction
from django.utils.text import slugify

from blog import Post


def main() -> None:
    taken: set[str] = set()
    numbers: Counter[str] = Counter()
    with transaction.atomic():
        for post in Post.objects.only("title").order_by("pk").iterator():
            stem = slug = slugify(post.title)
            while slug in taken:
                numbers[stem] += 1
                slug = f"{stem}-{numbers[stem]}"
            taken.add(slug)
            post.slug = slug
            post.save(update_fields=["slug"])


if __name__ == "__main__":
    main()
