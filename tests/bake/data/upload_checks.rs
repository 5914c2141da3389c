//! What an app does with the files of `albums.cover` and `albums.attachment`. It is copied into the baked crate.

#[path = "app/harness/mod.rs"]
mod harness;

use std::io::Cursor;

use app::models::Album;
use app::support::{Model, storage};
use axum::http::Request;
use image::{GenericImageView, ImageFormat, RgbImage};

use harness::{Answer, TestApp};

fn picture(format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    RgbImage::new(640, 320).write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

async fn upload(app: &TestApp, url: &str, title: &str, (column, name, bytes): (&str, &str, &[u8])) -> Answer {
    let part = "--edge\r\nContent-Disposition: form-data; name=";
    let head = format!(
        "{part}\"title\"\r\n\r\n{title}\r\n{part}\"{column}\"; filename=\"{name}\"\r\nContent-Type: image/png\r\n\r\n"
    );
    let request = Request::post(url).header("content-type", "multipart/form-data; boundary=edge");
    app.send_bytes(request, [head.as_bytes(), bytes, b"\r\n--edge--\r\n"].concat()).await
}

async fn cover(app: &TestApp, id: i64) -> String {
    Album::find(&app.db, id).await.unwrap().cover.unwrap()
}

fn is_stored(name: &str) -> [bool; 2] {
    ["uploads", "thumbnails"].map(|kind| storage::path(kind, name).exists())
}

#[tokio::test]
async fn an_image_gets_a_safe_name_and_a_thumbnail_and_goes_with_its_row() {
    let app = TestApp::logged_in().await;
    let png = picture(ImageFormat::Png);
    upload(&app, "/albums/1/edit", "T", ("cover", "../../Été à Paris.php", &png)).await.has_status(303);
    let first = cover(&app, 1).await;
    assert_eq!((&first[32..], is_stored(&first)), ("-ete-a-paris.png", [true; 2]));
    app.get("/albums/1").await.shows("/albums/1/file?column=cover&thumbnail=1");
    let thumbnail = app.get("/albums/1/file?column=cover&thumbnail=1").await.has_status(200);
    assert_eq!(image::load_from_memory(&thumbnail.bytes).unwrap().dimensions(), (320, 160));

    // An EXIF block that says to turn the picture by 90 degrees.
    let exif = b"\xFF\xE1\x00\x22Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    let jpeg = picture(ImageFormat::Jpeg);
    upload(&app, "/albums/1/edit", "T", ("cover", "b.png", &[&jpeg[..2], exif, &jpeg[2..]].concat()))
        .await
        .has_status(303);
    let served = app.get("/albums/1/file?column=cover").await;
    assert!(served.headers["content-type"] == "image/jpeg" && !served.body.contains("Exif"));
    assert_eq!(image::load_from_memory(&served.bytes).unwrap().dimensions(), (320, 640));
    let second = cover(&app, 1).await;
    assert_eq!([is_stored(&first), is_stored(&second)], [[false; 2], [true; 2]]);
    app.post("/albums/1/edit", &[("_cake_remove", "cover")]).await.has_status(303);
    assert_eq!(is_stored(&second), [false; 2]);

    upload(&app, "/albums/2/edit", "T", ("cover", "c.png", &png)).await.has_status(303);
    let third = cover(&app, 2).await;
    app.post("/users/2/delete", &[]).await.has_status(303);
    assert_eq!(is_stored(&third), [false; 2]);
}

#[tokio::test]
async fn a_file_is_judged_by_its_content_and_size() {
    let app = TestApp::logged_in().await;
    let (png, large) = (picture(ImageFormat::Png), vec![b'a'; (10 << 20) + 1]);
    let refused: [(&str, &[u8], &str); 4] = [
        ("cover", b"<svg xmlns='http://www.w3.org/2000/svg'/>", "Choose a JPEG"),
        ("cover", &png[..60], "damaged"),
        ("attachment", b"<html><script>alert(1)</script>", "Choose an image, plain text"),
        ("attachment", &large, "at most 10 MB"),
    ];
    for (column, bytes, message) in refused {
        upload(&app, "/albums/add", "Kept", (column, "a.png", bytes))
            .await
            .has_status(422)
            .shows(message)
            .shows("Kept");
    }
    upload(&app, "/albums/add", "", ("cover", "untitled.png", &png)).await.shows("Choose the file again.");
    let names = std::fs::read_dir(storage::path("uploads", "")).unwrap().flatten().map(|file| file.file_name());
    assert_eq!(names.filter(|name| name.to_string_lossy().contains("untitled")).count(), 0);

    upload(&app, "/albums/1/edit", "T", ("attachment", "notes.html", b"%PDF-1.7")).await.has_status(303);
    let served = app.get("/albums/1/file?column=attachment").await.has_status(200);
    assert_eq!(served.headers["content-disposition"], "attachment; filename=\"notes.pdf\"");
}

#[tokio::test]
async fn a_file_is_served_only_to_those_who_may_read_its_row() {
    let app = TestApp::logged_in().await;
    upload(&app, "/albums/1/edit", "T", ("cover", "a.png", &picture(ImageFormat::Png))).await.has_status(303);
    let (name, app) = (cover(&app, 1).await, app.with_another_account().await);
    app.get("/albums/1/file?column=cover").await.has_status(404);
    app.post("/albums/2/edit", &[("cover", &name)]).await.has_status(422);
    app.post("/albums/2/edit", &[("cover", "../keys/cookies")]).await.has_status(303);
    app.get("/albums/2/file?column=cover").await.has_status(404);
    assert!(app.logged_out().get("/albums/1/file?column=cover").await.location().starts_with("/login"));
}
