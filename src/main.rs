fn main() -> std::process::ExitCode {
    seqpoint::run()
}
