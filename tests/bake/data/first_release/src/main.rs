#[tokio::main]
async fn main() -> std::process::ExitCode {
    app::support::console::run().await
}
