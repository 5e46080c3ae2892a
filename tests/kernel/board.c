// SPDX-License-Identifier: MIT
/*
 * A Raspberry Pi's header with a PiEEG on it, for a kernel that has neither: a GPIO chip, and an SPI controller whose
 * one device answers as an ADS1299. Everything above these two (spidev, the GPIO character device) is the kernel's own.
 *
 * /dev/electrodes   takes the signal, played once from its first write: eight int32 of nV for each sample
 * levels            bit n is the level of BCM n. As on a Pi, a released output keeps its level.
 * dead              the board has no power
 */
#include <linux/gpio/driver.h>
#include <linux/hrtimer.h>
#include <linux/irq.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/spi/spi.h>

#define INPUTS 8
#define FRAME_BYTES (3 + 3 * INPUTS)
#define PERIOD_NS 4000000
#define DATA_READY_PIN 26
#define SECOND_CHIP_SELECT_PIN 19
#define TEST_SIGNAL_NV 1875000
#define LEAD_OFF_DROP_NV 30000 /* 6 nA through 5 kΩ */

enum { RESET = 0x06, START = 0x08, STOP = 0x0a, RDATAC = 0x10, SDATAC = 0x11, RREG = 0x20, WREG = 0x40 };
enum { LOFF = 0x04, CH1SET = 0x05, GPIO = 0x14, REGISTERS = 0x18 };

static const u8 after_reset[REGISTERS] = {
	0x3e, 0x96, 0xc0, 0x60, 0x00, [CH1SET ... CH1SET + INPUTS - 1] = 0x61, [GPIO] = 0x0f,
};
static const int gains[] = { 1, 2, 4, 6, 8, 12, 24, 0 };
/* The jumper wires of the bench's manual, from an output to an input. */
static const int wires[][2] = { { 23, 5 }, { 22, 6 }, { 27, 12 } };

static unsigned long levels, outputs;
module_param(levels, ulong, 0444);
static bool dead;
module_param(dead, bool, 0644);

static DEFINE_SPINLOCK(lock);
static u8 registers[REGISTERS], frame[FRAME_BYTES];
static bool continuous, started;
static s32 signal_nv[60 * 250][INPUTS];
static unsigned int n_samples, n_played, n_converted;
static struct hrtimer oscillator;
static int data_ready_irq;

static void reset(void)
{
	memcpy(registers, after_reset, REGISTERS);
	continuous = true;
	started = false;
}

static s64 input_nv(int input)
{
	s64 nv = (s32)(get_random_u32() % 601) - 300;

	switch (registers[CH1SET + input] & 0x07) {
	case 0:
		if ((registers[LOFF] & 0x03) == 0x02)
			nv += n_converted & 4 ? LEAD_OFF_DROP_NV : -LEAD_OFF_DROP_NV;
		return nv + (n_played < n_samples ? signal_nv[n_played][input] : 0);
	case 5:
		return nv + (n_converted & 128 ? TEST_SIGNAL_NV : -TEST_SIGNAL_NV);
	default:
		return nv;
	}
}

static void convert(void)
{
	int input;

	frame[0] = 0xc0;
	frame[2] = registers[GPIO] >> 4 & ~registers[GPIO] & 0x0f;
	for (input = 0; input < INPUTS; input++) {
		s64 count = input_nv(input) * gains[registers[CH1SET + input] >> 4 & 7] * 0x7fffff / 4500000000LL;

		count = clamp_t(s64, count, -0x800000, 0x7fffff);
		/* A PiEEG-16's second chip answers too while it is selected, and its zeros win. */
		if (!test_bit(SECOND_CHIP_SELECT_PIN, &levels))
			count &= get_random_u32();
		frame[3 + 3 * input] = count >> 16;
		frame[4 + 3 * input] = count >> 8;
		frame[5 + 3 * input] = count;
	}
	n_converted++;
}

static enum hrtimer_restart tick(struct hrtimer *timer)
{
	bool converted;

	spin_lock(&lock);
	if (dead)
		reset();
	converted = started;
	if (converted)
		convert();
	n_played += n_played < n_samples;
	spin_unlock(&lock);
	if (converted)
		generic_handle_irq(data_ready_irq);
	hrtimer_forward_now(timer, PERIOD_NS);
	return HRTIMER_RESTART;
}

static void obey(const u8 *sent, u8 *answer, unsigned int length)
{
	unsigned int place, address = sent[0] & 0x1f;

	if (continuous)
		memcpy(answer, frame, min_t(unsigned int, length, FRAME_BYTES));
	if (sent[0] == RESET)
		reset();
	else if (sent[0] == START || sent[0] == STOP)
		started = sent[0] == START;
	else if (sent[0] == RDATAC || sent[0] == SDATAC)
		continuous = sent[0] == RDATAC;
	else if (!continuous)
		for (place = 2; place < length && place < 3 + sent[1] && address < REGISTERS; place++, address++) {
			if ((sent[0] & 0xe0) == RREG)
				answer[place] = registers[address];
			else if ((sent[0] & 0xe0) == WREG && address)
				registers[address] = sent[place];
		}
}

static int transfer(struct spi_controller *controller, struct spi_device *device, struct spi_transfer *transfer)
{
	unsigned long flags;

	if (!transfer->tx_buf || !transfer->rx_buf)
		return -EINVAL;
	memset(transfer->rx_buf, 0, transfer->len);
	spin_lock_irqsave(&lock, flags);
	if (!dead && (device->mode & SPI_MODE_X_MASK) == SPI_MODE_1)
		obey(transfer->tx_buf, transfer->rx_buf, transfer->len);
	spin_unlock_irqrestore(&lock, flags);
	return 0;
}

static ssize_t write_signal(struct file *file, const char __user *bytes, size_t length, loff_t *position)
{
	ssize_t written;

	if (!*position)
		n_samples = n_played = 0;
	written = simple_write_to_buffer(signal_nv, sizeof(signal_nv), position, bytes, length);
	n_samples = *position / sizeof(signal_nv[0]);
	return written ?: -ENOSPC;
}

static int get_level(struct gpio_chip *chip, unsigned int pin)
{
	int wire;

	for (wire = 0; wire < ARRAY_SIZE(wires); wire++)
		if (pin == wires[wire][1])
			pin = wires[wire][0];
	return test_bit(pin, &levels);
}

static void set_level(struct gpio_chip *chip, unsigned int pin, int level)
{
	assign_bit(pin, &levels, level);
}

static int get_direction(struct gpio_chip *chip, unsigned int pin)
{
	return test_bit(pin, &outputs) ? GPIO_LINE_DIRECTION_OUT : GPIO_LINE_DIRECTION_IN;
}

static int make_input(struct gpio_chip *chip, unsigned int pin)
{
	clear_bit(pin, &outputs);
	return 0;
}

static int make_output(struct gpio_chip *chip, unsigned int pin, int level)
{
	set_bit(pin, &outputs);
	set_level(chip, pin, level);
	return 0;
}

static int set_pull(struct gpio_chip *chip, unsigned int pin, unsigned long config)
{
	enum pin_config_param pull = pinconf_to_config_param(config);

	if (pull != PIN_CONFIG_BIAS_PULL_UP && pull != PIN_CONFIG_BIAS_PULL_DOWN)
		return -ENOTSUPP;
	set_level(chip, pin, pull == PIN_CONFIG_BIAS_PULL_UP);
	return 0;
}

static int to_irq(struct gpio_chip *chip, unsigned int pin)
{
	return pin == DATA_READY_PIN ? data_ready_irq : -ENXIO;
}

static struct gpio_chip header = {
	.label = "pinctrl-bcm2711", .base = -1, .ngpio = 28, .get = get_level, .set = set_level, .to_irq = to_irq,
	.get_direction = get_direction, .direction_input = make_input, .direction_output = make_output,
	.set_config = set_pull,
};
static const struct file_operations signal_file = { .owner = THIS_MODULE, .write = write_signal };
static struct miscdevice electrodes = { .minor = MISC_DYNAMIC_MINOR, .name = "electrodes", .fops = &signal_file };

/* The module stays until the machine is switched off, so nothing is ever undone. */
static int __init plug_in(void)
{
	/* spidev binds only to the chips that it knows by name. */
	struct spi_board_info chip = { .modalias = "dh2228fv", .max_speed_hz = 4000000 };
	struct platform_device *board = platform_device_register_simple("board", PLATFORM_DEVID_NONE, NULL, 0);
	struct spi_controller *controller = IS_ERR(board) ? NULL : spi_alloc_master(&board->dev, 0);

	data_ready_irq = irq_alloc_desc(NUMA_NO_NODE);
	if (!controller || data_ready_irq < 0)
		return -ENOMEM;
	irq_set_chip_and_handler(data_ready_irq, &dummy_irq_chip, handle_simple_irq);
	irq_clear_status_flags(data_ready_irq, IRQ_NOREQUEST);
	reset();
	header.parent = &board->dev;
	controller->bus_num = 0;
	controller->num_chipselect = 1;
	controller->mode_bits = SPI_MODE_X_MASK;
	controller->transfer_one = transfer;
	if (gpiochip_add_data(&header, NULL) || spi_register_controller(controller) ||
	    !spi_new_device(controller, &chip) || misc_register(&electrodes))
		return -ENODEV;
	hrtimer_init(&oscillator, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
	oscillator.function = tick;
	hrtimer_start(&oscillator, PERIOD_NS, HRTIMER_MODE_REL);
	return 0;
}
module_init(plug_in);

MODULE_DESCRIPTION("A Raspberry Pi's header with a PiEEG, for tests");
MODULE_LICENSE("Dual MIT/GPL");
