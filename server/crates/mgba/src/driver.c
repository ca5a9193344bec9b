/* A headless mGBA that lib.rs drives through pipes. A request is four 32-bit words: its kind and three
   arguments. The reply is raw bytes, whose number the other side knows from the request. */
#include <mgba/flags.h>

#include <mgba/core/core.h>
#include <mgba/core/log.h>
#include <mgba/core/timing.h>
#include <mgba/internal/arm/arm.h>
#include <stdio.h>

enum {
  RUN,     /* frames, keys: replies with the page that is on screen after each video frame. */
  READ,    /* address, length: replies with that memory. */
  SCREEN,  /* Replies with the pixels, four bytes each. */
  FAULTS,  /* Replies with the log of faults, padded with zeros. */
  PROFILE, /* frames, keys: replies with the cycles spent at each word of code. */
  FILL,    /* start, end, word: writes the word all over that memory, and does not reply. */
};
enum { WIDTH = 240, HEIGHT = 160, DISPCNT = 0x04000000, CODE_WORDS = 0x4000 };

static color_t screen[WIDTH * HEIGHT];
static char faults[4096];
static uint32_t faults_length;

/* Keeps bad accesses, unknown opcodes and whatever else the emulator takes for a fault. */
static void on_log(struct mLogger* logger, int category, enum mLogLevel level, const char* format, va_list args) {
  char line[256];
  if (level & (mLOG_FATAL | mLOG_ERROR | mLOG_WARN | mLOG_GAME_ERROR | mLOG_STUB) &&
      faults_length + 2 * sizeof line < sizeof faults) {
    vsnprintf(line, sizeof line, format, args);
    faults_length += sprintf(faults + faults_length, "%s: %s\n", mLogCategoryName(category), line);
  }
}

/* Counts the cycles at each word of the ROM's first 64 KB and of IWRAM. The last count takes all the rest. */
static void profile(struct mCore* core, uint32_t frames) {
  static uint32_t cycles[2 * CODE_WORDS];
  memset(cycles, 0, sizeof cycles);
  for (uint32_t end = core->frameCounter(core) + frames; core->frameCounter(core) != end;) {
    uint32_t address = ((struct ARMCore*) core->cpu)->gprs[ARM_PC] - 4, before = mTimingCurrentTime(core->timing);
    uint32_t word = address / 4 % CODE_WORDS;
    core->step(core);
    word = address >> 24 == 8 ? word : address >> 24 == 3 ? CODE_WORDS + word : 2 * CODE_WORDS - 1;
    cycles[word] += mTimingCurrentTime(core->timing) - before;
  }
  fwrite(cycles, sizeof cycles, 1, stdout);
}

int main(int count, char** arguments) {
  static struct mLogger logger = {.log = on_log};
  mLogSetDefaultLogger(&logger);
  struct mCore* core = count == 2 ? mCoreFind(arguments[1]) : NULL;
  if (!core || !core->init(core)) {
    fputs("mGBA does not take this for a ROM\n", stderr);
    return 1;
  }
  mCoreInitConfig(core, NULL);
  core->setVideoBuffer(core, screen, WIDTH);
  if (!mCoreLoadFile(core, arguments[1])) {
    return 1;
  }
  core->reset(core);

  uint32_t request[4];
  while (fread(request, sizeof request, 1, stdin) == 1) {
    switch (request[0]) {
    case RUN:
      core->setKeys(core, request[2]);
      for (uint32_t frame = 0; frame < request[1]; frame++) {
        core->runFrame(core);
        putchar(core->busRead16(core, DISPCNT) >> 4 & 1);
      }
      break;
    case READ:
      for (uint32_t offset = 0; offset < request[2]; offset++) {
        putchar(core->busRead8(core, request[1] + offset));
      }
      break;
    case SCREEN:
      fwrite(screen, sizeof screen, 1, stdout);
      break;
    case FAULTS:
      fwrite(faults, sizeof faults, 1, stdout);
      break;
    case PROFILE:
      core->setKeys(core, request[2]);
      profile(core, request[1]);
      break;
    case FILL:
      for (uint32_t address = request[1]; address < request[2]; address += 4) {
        core->busWrite32(core, address, request[3]);
      }
      break;
    }
    fflush(stdout);
  }
  return 0;
}
