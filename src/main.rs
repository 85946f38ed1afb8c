fn main() -> std::process::ExitCode {
    cubepress::run()
}
