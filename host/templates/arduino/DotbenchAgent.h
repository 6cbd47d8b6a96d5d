// Reads dotbench's steps from a serial port and answers each once. Nothing here needs changing.
#pragma once
#include <Arduino.h>

// The sketch defines these.
bool onInit();
bool onReset();
bool onClear();
bool onBrightness(uint8_t level);
bool onText(uint8_t position, const char* text);
bool onGlyph(uint8_t position, const uint8_t rows[5]);
bool onLampTest(bool isOn);
bool onPowerDown();
bool onRaw(uint8_t value);
bool onDisplay(uint8_t number);
bool onOther(const char* line);

namespace dotbench {

const size_t MAX_LINE_BYTES = 256;

enum Answer { DONE, REFUSED, BAD_ARGUMENT, UNKNOWN };

inline Answer doneIf(bool isDone) { return isDone ? DONE : REFUSED; }

// Moves `text` past the word and one space, if it starts with that word.
inline bool takeWord(const char*& text, const char* word) {
  const size_t length = strlen(word);
  if (strncmp(text, word, length) != 0 || (text[length] != ' ' && text[length] != '\0')) return false;
  text += length + (text[length] == ' ');
  return true;
}

// The same for a number from 0 to 255.
inline bool takeNumber(const char*& text, int base, uint8_t& number) {
  char* end;
  const unsigned long value = strtoul(text, &end, base);
  if (!isxdigit(*text) || end == text || value > 255 || (*end != ' ' && *end != '\0')) return false;
  number = value;
  text = end + (*end == ' ');
  return true;
}

inline Answer setBrightness(const char* percent) {
  static const char LEVELS[][4] = {"100", "53", "40", "27", "20", "13", "6.6"};
  for (uint8_t level = 0; level < 7; level++) {
    if (strcmp(percent, LEVELS[level]) == 0) return doneIf(onBrightness(level));
  }
  return BAD_ARGUMENT;
}

// All the numbers are read first, so that a bad line sends nothing.
inline size_t takeHexBytes(const char* text, uint8_t* bytes) {
  size_t count = 0;
  while (*text != '\0') {
    if (!takeNumber(text, 16, bytes[count++])) return 0;
  }
  return count;
}

inline Answer perform(const char* line) {
  uint8_t number, bytes[MAX_LINE_BYTES / 2];
  if (strcmp(line, "init") == 0) return doneIf(onInit());
  if (strcmp(line, "reset") == 0) return doneIf(onReset());
  if (strcmp(line, "clear") == 0) return doneIf(onClear());
  if (strcmp(line, "power-down") == 0) return doneIf(onPowerDown());
  if (strcmp(line, "lamp-test on") == 0) return doneIf(onLampTest(true));
  if (strcmp(line, "lamp-test off") == 0) return doneIf(onLampTest(false));
  if (takeWord(line, "brightness")) return setBrightness(line);
  if (takeWord(line, "display")) return takeNumber(line, 10, number) ? doneIf(onDisplay(number)) : BAD_ARGUMENT;
  if (takeWord(line, "text")) return takeNumber(line, 10, number) ? doneIf(onText(number, line)) : BAD_ARGUMENT;
  if (takeWord(line, "glyph")) {
    if (!takeNumber(line, 10, number) || takeHexBytes(line, bytes) != 5) return BAD_ARGUMENT;
    return doneIf(onGlyph(number, bytes));
  }
  if (takeWord(line, "raw")) {
    const size_t count = takeHexBytes(line, bytes);
    for (size_t index = 0; index < count; index++) {
      if (!onRaw(bytes[index])) return REFUSED;
    }
    return count > 0 ? DONE : BAD_ARGUMENT;
  }
  return onOther(line) ? DONE : UNKNOWN;
}

inline void answer(Stream& port, const char* line, const char* version) {
  if (strcmp(line, "version") == 0) {
    port.print(F("ok "));
    port.println(version);
    return;
  }
  switch (perform(line)) {
    case DONE: port.println(F("ok")); break;
    case REFUSED: port.println(F("error the driver cannot do that")); break;
    case BAD_ARGUMENT: port.println(F("error bad argument")); break;
    case UNKNOWN: port.println(F("error unknown command")); break;
  }
}

// Call it from loop().
inline void poll(Stream& port, const char* version) {
  static char line[MAX_LINE_BYTES + 1];
  static size_t length = 0;
  while (port.available() > 0) {
    const char received = port.read();
    if (received != '\n' && received != '\r') {
      if (length <= MAX_LINE_BYTES) line[length++] = received;
    } else if (length > MAX_LINE_BYTES) {
      length = 0;
      port.println(F("error line too long"));
    } else if (length > 0) {
      line[length] = '\0';
      length = 0;
      answer(port, line, version);
    }
  }
}

}  // namespace dotbench
