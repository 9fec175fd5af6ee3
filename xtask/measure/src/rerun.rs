//! Runs a test again, in a process with another environment.

use std::process::Command;

/// Runs the calling test alone in a new process, with `variable` set to `value`, and returns what it
/// wrote to standard error. It must pass there. This is for variables that a process reads once.
pub fn rerun_test_with(variable: &str, value: &str) -> String {
    let thread = std::thread::current();
    let test = thread.name().expect("the test harness names a test's thread");
    let mut command = Command::new(std::env::current_exe().expect("the test's executable"));
    let output = command.args(["--exact", test]).env(variable, value).output();
    let output = output.expect("the test starts again");
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(printed.contains("ok. 1 passed"), "with {variable}={value}:\n{printed}");
    String::from_utf8_lossy(&output.stderr).into_owned()
}
