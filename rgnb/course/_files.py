"""Where the course's notebooks and data are, and how a learner gets a copy."""

from pathlib import Path


def course_folder() -> Path:
    """Return the notebooks' folder: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    inside = package / "notebooks"
    return inside if inside.is_dir() else package.parent / "notebooks"


def copy_course(folder: Path) -> None:
    """Write the files that `folder` lacks. Whatever is there belongs to the learner."""
    written, changed, root = 0, [], course_folder()
    names = [file.relative_to(root) for file in sorted(root.rglob("*")) if file.is_file()]
    files = [name for name in names if not any(part[0] in "._" for part in name.parts)]
    if not files:
        raise FileNotFoundError("this installation has no notebooks; install rgnb again")
    for name in files:
        target, content = folder / name, (root / name).read_bytes()
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            stream = target.open("xb")  # fails on anything of that name, a broken link included
        except (FileExistsError, IsADirectoryError):
            if not target.is_file() or target.read_bytes() != content:
                changed.append(str(name))
            continue
        try:
            with stream:
                stream.write(content)
        except BaseException:  # half a file would be kept for ever
            target.unlink()
            raise
        written += 1
    print(f"{folder}: wrote {written} files, and kept {len(files) - written}.", flush=True)
    if changed:
        print(f"Yours differ from this version's: {', '.join(changed)}.", flush=True)
        print("For a fresh copy, rename yours or choose another folder.", flush=True)
