//! Translates the header into a Fortran module.

const HEAD: &str = "\
! Particles, dust, sinks and collisions for a host code. This file is made from particle.h, which
! is its manual.
!
! Handles are type(c_ptr), and arrays are given with c_loc. Strings are plain Fortran ones. Leave
! out an argument for a null pointer. Places, components and cells are counted from 0.
module particle_c
  use, intrinsic :: iso_c_binding
  implicit none
";

const STRINGS: &str = "
  ! A string that the library gave, as in particle_string(particle_message()). Null gives ''.
  function particle_string(pointer) result(text)
    type(c_ptr), intent(in) :: pointer
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: length
    text = ''
    if (.not. c_associated(pointer)) return
    call c_f_pointer(pointer, letters, [huge(0)])
    length = 0
    do while (letters(length + 1) /= c_null_char)
      length = length + 1
    end do
    text = transfer(letters(:length), repeat(' ', length))
  end function
";

/// A field, an argument or a function's result.
struct Declaration<'a> {
    name: &'a str,
    /// The type without `const`, `struct` and stars.
    base: &'a str,
    is_const: bool,
    stars: usize,
    length: Option<&'a str>,
}

impl<'a> Declaration<'a> {
    fn parse(text: &'a str) -> Self {
        let (head, length) = match text.split_once('[') {
            Some((head, rest)) => (head, rest.strip_suffix(']')),
            None => (text, None),
        };
        let words: Vec<&str> =
            head.split([' ', '*', '\n']).filter(|word| !word.is_empty()).collect();
        let [.., base, name] = words[..] else { panic!("`{text}` is no declaration") };
        Self { name, base, is_const: words[0] == "const", stars: head.matches('*').count(), length }
    }

    fn is_string(&self) -> bool {
        self.base == "char" && self.stars == 1
    }

    /// The Fortran form of the base type, and its zero.
    fn kind(&self) -> (String, String) {
        match self.base {
            "int32_t" | "int64_t" => (format!("integer(c_{})", self.base), "0".into()),
            "double" => ("real(c_double)".into(), "0".into()),
            name => (format!("type({name})"), format!("{name}()")),
        }
    }

    fn field(&self) -> String {
        let pointer = || ("type(c_ptr)".into(), "c_null_ptr".into());
        let (kind, zero) = if self.stars > 0 { pointer() } else { self.kind() };
        let shape = self.length.map_or(String::new(), |length| format!("({length})"));
        format!("    {kind} :: {}{shape} = {zero}\n", self.name)
    }

    /// As an argument of the C function, or of the Fortran one that wraps it.
    fn argument(&self, handles: &[&str], is_wrapper: bool) -> String {
        let name = self.name;
        let kind = self.kind().0;
        let value = if is_wrapper { "intent(in)" } else { "value" };
        match self.stars {
            0 => format!("{kind}, {value} :: {name}"),
            1 if self.is_string() && is_wrapper => format!("character(*), intent(in) :: {name}"),
            1 if self.is_string() => format!("character(kind=c_char), intent(in) :: {name}(*)"),
            1 if handles.contains(&self.base) => format!("type(c_ptr), {value} :: {name}"),
            1 if self.is_const && self.base == "int64_t" => {
                format!("{kind}, intent(in) :: {name}(*)")
            }
            1 if self.is_const => format!("{kind}, intent(in), optional :: {name}"),
            1 => format!("{kind}, intent(out) :: {name}"),
            _ => format!("type(c_ptr), intent(out) :: {name}"),
        }
    }
}

struct Function<'a> {
    result: Declaration<'a>,
    arguments: Vec<Declaration<'a>>,
}

impl Function<'_> {
    /// Its first line and its declarations, under the Fortran name `name`.
    fn opening(&self, name: &str, handles: &[&str], is_wrapper: bool, indent: &str) -> String {
        let names: Vec<&str> = self.arguments.iter().map(|argument| argument.name).collect();
        let mut text = format!("{indent}function {name}({})", names.join(", "));
        if !is_wrapper {
            text +=
                &format!(" &\n{indent}    bind(c, name='{}')\n{indent}  import", self.result.name);
        }
        for argument in &self.arguments {
            text += &format!("\n{indent}  {}", argument.argument(handles, is_wrapper));
        }
        let result =
            if self.result.stars > 0 { "type(c_ptr)".into() } else { self.result.kind().0 };
        text + &format!("\n{indent}  {result} :: {name}\n")
    }

    fn interface(&self, name: &str, handles: &[&str], indent: &str) -> String {
        self.opening(name, handles, false, indent) + indent + "end function\n"
    }

    /// The function that ends each string with a zero byte.
    fn wrapper(&self, handles: &[&str]) -> String {
        let name = self.result.name;
        let passed = |argument: &Declaration<'_>| match argument.is_string() {
            true => format!("trim({}) // c_null_char", argument.name),
            false => argument.name.to_owned(),
        };
        let passed: Vec<String> = self.arguments.iter().map(passed).collect();
        let opening = self.opening(name, handles, true, "  ");
        let interface = self.interface("in_c", handles, "      ");
        let call = format!("{name} = &\n      in_c({})", passed.join(", "));
        format!(
            "\n{opening}    interface\n{interface}    end interface\n    {call}\n  end function\n"
        )
    }
}

pub(super) fn module(header: &str) -> String {
    let (_, header) = header.split_once("#define PARTICLE_H").unwrap();
    let mut module = format!("{HEAD}\n");
    for line in header.lines() {
        if let ["#define", name, value] = line.split(' ').collect::<Vec<_>>()[..] {
            module += &format!("  integer(c_int32_t), parameter :: {name} = {value}\n");
        }
    }
    let is_code =
        |line: &&str| !line.trim_start().starts_with(['#', '/']) && !line.contains("extern \"C\"");
    let code = header.lines().filter(is_code).collect::<Vec<_>>().join("\n");
    let mut statements = code.split(';').map(str::trim).filter(|text| !text.is_empty());
    let mut handles = Vec::new();
    let mut interfaces = String::new();
    let mut wrappers = String::new();
    while let Some(statement) = statements.next() {
        if let Some((head, first)) = statement.split_once('{') {
            module += &format!("\n  type, bind(c) :: {}\n", Declaration::parse(head).name);
            let others = statements.by_ref().take_while(|text| !text.starts_with('}'));
            for field in [first].into_iter().chain(others) {
                module += &Declaration::parse(field).field();
            }
            module += "  end type\n";
        } else if let Some((head, list)) = statement.split_once('(') {
            let list = list.trim_end_matches(')').split(',').filter(|text| *text != "void");
            let arguments = list.map(Declaration::parse).collect();
            let function = Function { result: Declaration::parse(head), arguments };
            if function.arguments.iter().any(Declaration::is_string) {
                wrappers += &function.wrapper(&handles);
            } else {
                interfaces += &function.interface(function.result.name, &handles, "    ");
            }
        } else {
            handles.push(Declaration::parse(statement).name);
        }
    }
    module += &format!("\n  interface\n{interfaces}  end interface\n");
    format!("{module}\ncontains\n{STRINGS}{wrappers}end module\n")
}
