//! Reads multipart forms, and judges files by their content.

use std::io::Cursor;

use axum::body::{Body, Bytes};
use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader, ImageResult, Limits};

use super::upload::{Checked, Kind, Sent};
use super::{Error, Result};

const DOCUMENTS: [&str; 13] =
    ["pdf", "zip", "docx", "xlsx", "pptx", "odt", "ods", "odp", "epub", "mp3", "mp4", "ogg", "webm"];
/// In pixels, like the next constant.
const LONGEST_SIDE: u32 = 10_000;
const THUMBNAIL_SIDE: u32 = 320;
const MOST_MEMORY: u64 = 256 << 20;

/// The form's other fields, URL-encoded, and its files.
pub async fn split(content_type: &str, body: Bytes) -> Result<(String, Vec<Sent>)> {
    let broken = |error: multer::Error| Error::BadRequest(format!("The form cannot be read: {error}."));
    let boundary = multer::parse_boundary(content_type).map_err(broken)?;
    let mut parts = multer::Multipart::new(Body::from(body).into_data_stream(), boundary);
    let (mut fields, mut files) = (Vec::new(), Vec::new());
    while let Some(part) = parts.next_field().await.map_err(broken)? {
        let (field, name) = (part.name().unwrap_or_default().to_owned(), part.file_name().map(str::to_owned));
        match (name, part.bytes().await.map_err(broken)?) {
            // No file was chosen.
            (Some(name), bytes) if name.is_empty() && bytes.is_empty() => {}
            (Some(name), bytes) => files.push(Sent { field, name, bytes }),
            (None, bytes) => fields.push((field, String::from_utf8_lossy(&bytes).into_owned())),
        }
    }
    Ok((form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish(), files))
}

/// The error is the message for the visitor.
pub fn check(kind: Kind, bytes: &[u8]) -> Result<Checked, String> {
    let as_it_is = |extension| Ok(Checked { extension, bytes: bytes.to_vec(), thumbnail: None });
    match (infer::get(bytes).map(|found| found.extension()), kind) {
        (Some("jpg" | "png" | "gif" | "webp"), _) => picture(bytes)
            .map_err(|_| format!("This image is damaged, or has more than {LONGEST_SIDE} pixels on a side.")),
        (_, Kind::Image) => Err("Choose a JPEG, PNG, GIF or WebP image.".to_owned()),
        (Some(extension), Kind::File) if DOCUMENTS.contains(&extension) => as_it_is(extension),
        (None, Kind::File) if !bytes.is_empty() && !bytes.contains(&0) && str::from_utf8(bytes).is_ok() => {
            as_it_is("txt")
        }
        (_, Kind::File) => Err(format!("Choose an image, plain text, or one of: {}.", DOCUMENTS.join(", "))),
    }
}

/// The image is turned upright and written anew, which drops its metadata, such as where it was taken.
/// A GIF stays as it is, since it may be animated.
fn picture(bytes: &[u8]) -> ImageResult<Checked> {
    let mut limits = Limits::default();
    (limits.max_image_width, limits.max_image_height) = (Some(LONGEST_SIDE), Some(LONGEST_SIDE));
    limits.max_alloc = Some(MOST_MEMORY);
    let mut reader = ImageReader::new(Cursor::new(bytes)).with_guessed_format()?;
    reader.limits(limits.clone());
    let format = reader.format();
    let mut decoder = reader.into_decoder()?;
    limits.reserve(decoder.total_bytes())?;
    let orientation = decoder.orientation()?;
    let mut image = DynamicImage::from_decoder(decoder)?;
    image.apply_orientation(orientation);

    let is_photo = format == Some(ImageFormat::Jpeg) || format == Some(ImageFormat::WebP) && !image.color().has_alpha();
    let encode = |image: &DynamicImage| {
        let mut encoded = Cursor::new(Vec::new());
        match is_photo {
            true => image.write_with_encoder(JpegEncoder::new_with_quality(&mut encoded, 90)),
            false => image.write_to(&mut encoded, ImageFormat::Png),
        }
        .map(|()| encoded.into_inner())
    };
    let side = THUMBNAIL_SIDE.min(image.width().max(image.height()));
    let thumbnail = Some(encode(&image.thumbnail(side, side))?);
    Ok(match format {
        Some(ImageFormat::Gif) => Checked { extension: "gif", bytes: bytes.to_vec(), thumbnail },
        _ => Checked { extension: if is_photo { "jpg" } else { "png" }, bytes: encode(&image)?, thumbnail },
    })
}
