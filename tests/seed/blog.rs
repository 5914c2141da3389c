//! The example blog's own fixtures.

use super::added;
use crate::support::{TestApp, for_each_engine};

#[test]
fn the_blog_loads_once_with_true_counts_and_old_posts() {
    for_each_engine(|engine| {
        let app = TestApp::blog(engine).now("2026-06-01T00:00:00Z");
        assert_eq!(added(&app), 55);
        assert_eq!(app.count("posts p WHERE comment_count = (SELECT COUNT(*) FROM comments WHERE post_id = p.id)"), 10);
        assert_eq!(
            app.rows("SELECT status FROM posts WHERE modified < '2025-06-01' ORDER BY id"),
            ["archived", "published", "published", "draft", "published"]
        );
        assert_eq!(app.count("pages WHERE parent_id IS NOT NULL AND slug IS NULL AND path IS NULL"), 5);

        app.sql("UPDATE posts SET slug = id, comment_count = 0");
        assert_eq!(added(&app.now("2026-07-01T00:00:00Z")), 0);
    });
}
