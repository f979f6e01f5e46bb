/** Volatile fields of each width publish what was written before them. */
public class Volatiles {
    static class Base {
        volatile long wide;
    }

    static class Derived extends Base {
        volatile double real;
        volatile byte narrow;
    }

    static volatile boolean ready;
    static volatile Box instance;
    static volatile int careless;
    static int data;

    static Box instance() {
        if (instance == null) {
            synchronized (Volatiles.class) {
                if (instance == null) {
                    instance = Box.filled();
                }
            }
        }
        return instance;
    }

    static void handOver(Runnable publish, java.util.function.BooleanSupplier seen) throws Exception {
        Threads.together(() -> {
            data++;
            publish.run();
        }, () -> {
            Threads.until(seen);
            data++;
        });
    }

    public static void main(String[] args) throws Exception {
        Derived fields = new Derived();
        Base base = fields;
        handOver(() -> ready = true, () -> ready);
        handOver(() -> base.wide = 1L << 40, () -> fields.wide != 0);
        handOver(() -> fields.real = 0.5, () -> fields.real != 0);
        handOver(() -> fields.narrow = 1, () -> fields.narrow != 0);
        Threads.Action use = () -> Threads.check(instance().value == 1);
        Threads.inTurn(use, use, use);
        // It may lose an update, but that is no data race.
        Threads.together(() -> careless++, () -> careless++);
    }
}
