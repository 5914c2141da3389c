//! Password hashes and random tokens.

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use tokio::sync::Semaphore;

use super::value::hex;
use super::{Error, Result};

const ARGON2_LENGTH: usize = 97;
const BCRYPT_LENGTH: usize = 60;

/// Each hash takes 19 MiB, so a flood of logins must queue.
static HASHERS: Semaphore = Semaphore::const_new(4);

/// Argon2id, or bcrypt where the column has room for no more.
pub async fn hash(password: String, room: Option<usize>) -> Result<String> {
    off_the_runtime(move || match room.unwrap_or(usize::MAX) {
        ARGON2_LENGTH.. => {
            Ok(Argon2::default().hash_password(password.as_bytes()).map_err(Error::internal)?.to_string())
        }
        BCRYPT_LENGTH.. => bcrypt::hash(password, bcrypt::DEFAULT_COST).map_err(Error::internal),
        _ => Err(Error::BadRequest("This column is too short for a hash. Widen it to 255 characters.".to_owned())),
    })
    .await?
}

/// With no hash to check, it still takes the same time, so that timing does not reveal who has an account.
pub async fn verify(password: String, hash: String) -> Result<bool> {
    off_the_runtime(move || match PasswordHash::new(&hash) {
        _ if is_bcrypt(&hash) => bcrypt::verify(password, &hash).unwrap_or(false),
        Ok(hash) => Argon2::default().verify_password(password.as_bytes(), &hash).is_ok(),
        Err(_) => {
            let _ = Argon2::default().hash_password(password.as_bytes());
            false
        }
    })
    .await
}

pub fn can_be_upgraded(hash: &str, room: Option<usize>) -> bool {
    is_bcrypt(hash) && room.is_none_or(|room| room >= ARGON2_LENGTH)
}

fn is_bcrypt(hash: &str) -> bool {
    hash.starts_with("$2")
}

/// 64 random hexadecimal digits.
pub fn token() -> Result<String> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(Error::internal)?;
    Ok(hex(&bytes))
}

async fn off_the_runtime<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let turn = HASHERS.acquire().await.map_err(Error::internal)?;
    let held = move || (work(), turn).0;
    tokio::task::spawn_blocking(held).await.map_err(Error::internal)
}
