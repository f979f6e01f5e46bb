fn main() -> std::process::ExitCode {
    racelens::run()
}
