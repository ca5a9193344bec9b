//! The data folder.

use std::path::Path;

use raincast_test_support::{Server, raincast};

use super::{ROOM, renamed, upload};

#[test]
fn what_was_acknowledged_survives_a_kill() {
    let mut server = Server::start();
    let mut stored = Vec::new();
    for round in 0..3 {
        let path = upload(&server, "a.txt", ROOM);
        let map = renamed(&server, &path, &format!("round {round}"));
        let etag = server.send_json("PUT", &path, &map).header("etag").to_owned();
        server.restart();
        stored.push((path, map, etag));
        for (path, map, etag) in &stored {
            let reply = server.get(path);
            assert_eq!((&reply.json(), reply.header("etag")), (map, etag.as_str()));
        }
    }
}

#[test]
fn revisions_and_maps_share_their_images_until_the_last_is_deleted() {
    let server = Server::start();
    let mut random = rand_mt::Mt::new(1);
    let mut png = std::io::Cursor::new(Vec::new());
    let noise =
        image::RgbImage::from_fn(512, 512, |_, _| image::Rgb([(); 3].map(|()| random.next_u32() as u8)));
    noise.write_to(&mut png, image::ImageFormat::Png).unwrap();
    let uri = server.request("POST", "/api/images", &[], png.get_ref()).json()["uri"].take();
    let image_bytes = uri.as_str().unwrap().len() as u64;
    let size = || std::fs::metadata(server.data().join("raincast.db")).unwrap().len();
    let empty = size();

    let paths = [(); 2].map(|()| upload(&server, "a.txt", ROOM));
    let mut map = server.get(&paths[0]).json();
    map["textures"]["noise"] = serde_json::json!({"image": uri});
    for round in 0..10 {
        map["name"] = format!("round {round}").into();
        assert_eq!(server.send_json("PUT", &paths[round % 2], &map).status, 200);
    }
    assert!((image_bytes..image_bytes * 3 / 2).contains(&(size() - empty)), "{}", size() - empty);
    server.request("DELETE", &paths[0], &[], b"");
    assert_eq!(server.get(&paths[1]).json(), map);
    server.request("DELETE", &paths[1], &[], b"");
    assert!(size() < empty + image_bytes / 4);
}

fn contents(folder: &Path) -> Vec<(std::path::PathBuf, Option<Vec<u8>>)> {
    let mut paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.into_iter().map(|path| (path.clone(), std::fs::read(path).ok())).collect()
}

#[test]
fn a_folder_that_is_newer_or_damaged_is_refused_untouched() {
    let mut server = Server::start();
    upload(&server, "a.txt", ROOM);
    server.kill();
    let file = server.data().join("raincast.db");
    let refusal = || {
        let before = contents(&server.data());
        let output = raincast()
            .args(["--listen", "127.0.0.1:0", "--backend", "cpu", "--data"])
            .arg(server.data())
            .output()
            .unwrap();
        assert!(output.status.code() == Some(2) && contents(&server.data()) == before);
        String::from_utf8(output.stderr).unwrap()
    };
    rusqlite::Connection::open(&file).unwrap().pragma_update(None, "user_version", 9999).unwrap();
    assert!(refusal().contains("newer Raincast"));
    std::fs::write(&file, "not a database ".repeat(500)).unwrap();
    assert!(refusal().contains("not a database"));
}
