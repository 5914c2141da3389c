//! What only a browser can show of forms. It is logged in as an admin.

use serde_json::json;

use super::driver::Browser;
use crate::support::{TestApp, repository};

const SAVE: &str = ".form .primary";

pub fn never_lose_anything(app: &TestApp, browser: &Browser, site: &str) {
    app.sql("DELETE FROM products; INSERT INTO products (id, name, price, due) VALUES (1, 'Tin', 19.9, '2026-03-31')");
    let stored = || app.rows("SELECT name, price, due FROM products");
    let open = || browser.open(&format!("{site}/products/1/edit"));

    // Dates are typed as month, day and year.
    let unreadable = [
        ("due", "04", "no such date"),
        ("due", "02302026", "no such date"),
        ("due", "041526", "four digits"),
        ("price", "-50", "Enter a number"),
        ("price", ",50", "Enter a number"),
    ];
    for (name, keys, message) in unreadable {
        open();
        browser.fill(name, keys);
        browser.click(SAVE);
        browser.waits_for(message);
        assert_eq!(stored(), ["Tin|19.9|2026-03-31"], "{keys}");
    }

    open();
    app.sql("UPDATE products SET name = 'Newer', price = 5");
    browser.replace("name", "Mine\n");
    browser.waits_for("It is now “Newer”");
    browser.photograph("clash");
    assert_eq!([browser.value_of("name"), browser.value_of("price")], ["Mine", "5.00"]);
    browser.fill("photo", repository("docs/images/baked.png").to_str().unwrap());
    browser.click(SAVE);
    browser.waits_for("The product was saved.");
    assert_eq!(stored(), ["Mine|5|2026-03-31"]);
    assert_eq!(
        browser.run("const image = document.images[0]; return image.decode().then(() => image.naturalWidth)"),
        320
    );

    open();
    let mut writer = app.connect();
    writer.execute(&writer.sql("BEGIN IMMEDIATE")).unwrap();
    browser.replace("name", "Despite a lock\n");
    browser.waits_for("The database is busy.");
    drop(writer);
    assert_eq!(browser.value_of("name"), "Despite a lock");

    browser.devtools("Network.clearBrowserCookies", json!({}));
    browser.click(SAVE);
    browser.waits_for("Your session has ended.");
    browser.photograph("ended");
    browser.fill("_cake_name", "Ada@example.com");
    browser.fill("_cake_password", "correct horse\n");
    browser.waits_for("Check it, and save it again.");
    browser.click(SAVE);
    browser.waits_for("The product was saved.");
    assert_eq!(stored(), ["Despite a lock|5|2026-03-31"]);

    browser.open(&format!("{site}/products/add"));
    browser.run("document.querySelector('[name=name]').value = '€'.repeat(3e6); document.querySelector('[name=name]').hidden = true");
    browser.click(SAVE);
    browser.waits_for("too large to be sent");

    // The second click comes while the answer to the first is on its way.
    let delay = |latency: u32| {
        browser.devtools("Network.enable", json!({}));
        let conditions =
            json!({"offline": false, "latency": latency, "downloadThroughput": -1, "uploadThroughput": -1});
        browser.devtools("Network.emulateNetworkConditions", conditions);
    };
    browser.open(&format!("{site}/products/add"));
    browser.fill("name", "Twice");
    delay(400);
    browser.run(&format!(
        "const save = document.querySelector('{SAVE}'); save.click(); setTimeout(() => save.click(), 200)"
    ));
    browser.waits_for("Twice");
    delay(0);
    assert_eq!(app.count("products"), 2);
}
