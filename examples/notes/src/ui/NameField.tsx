import { useState, type ComponentProps } from "react";

interface Props extends ComponentProps<"input"> {
  label: string;
  onName(name: string): void;
}

/** A one-line field that hands over its text on Enter, and empties itself. */
export function NameField({ label, onName, ...input }: Props) {
  const [text, setText] = useState("");
  return (
    <form
      className="name-field"
      onSubmit={(event) => {
        event.preventDefault();
        if (text.trim()) onName(text.trim());
        setText("");
      }}
    >
      <input
        aria-label={label}
        placeholder={`+ ${label}`}
        enterKeyHint="done"
        value={text}
        onChange={(event) => setText(event.target.value)}
        {...input}
      />
    </form>
  );
}
