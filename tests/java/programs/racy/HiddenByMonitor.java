/** The order of two unrelated monitor sections hides the race from happens-before. */
public class HiddenByMonitor {
    static final Object STATISTICS = new Object();
    static int timeout = 500;
    static int reloads;
    static int requests;

    public static void main(String[] args) throws Exception {
        Threads.inTurn(() -> {
            timeout = 250; // race A
            synchronized (STATISTICS) {
                reloads++;
            }
        }, () -> {
            synchronized (STATISTICS) {
                requests++;
            }
            Threads.check(timeout > 0); // race A
        });
    }
}
