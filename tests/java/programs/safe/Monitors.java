/** Every way to enter and leave a monitor. */
public class Monitors {
    static int total;
    int count;

    static synchronized void addToTotal() {
        total++;
    }

    synchronized void add(int depth) {
        if (depth > 0) {
            add(depth - 1);
        }
        count++;
    }

    synchronized void addAndFail() {
        count++;
        throw new IllegalStateException();
    }

    void addInBlockAndFail() {
        synchronized (this) {
            count++;
            throw new IllegalStateException();
        }
    }

    static void survive(Runnable failing) {
        try {
            failing.run();
        } catch (IllegalStateException expected) {
            return;
        }
        throw new AssertionError();
    }

    public static void main(String[] args) throws Exception {
        Monitors shared = new Monitors();
        Threads.Action work = () -> {
            for (int i = 0; i < 20; i++) {
                shared.add(2);
                survive(shared::addAndFail);
                survive(shared::addInBlockAndFail);
                addToTotal();
                synchronized (Monitors.class) {
                    total++;
                }
            }
        };
        Threads.together(work, work, work);
        Threads.check(shared.count == 300 && total == 120);
    }
}
