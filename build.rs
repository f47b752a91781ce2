//! The bundled files are compiled in, so a new one must trigger a rebuild.

fn main() {
    for folder in ["configs", "pipelines", "data"] {
        println!("cargo::rerun-if-changed={folder}");
    }
}
