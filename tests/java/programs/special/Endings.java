import java.io.File;

/** A race, and then the ending that the argument names. Both threads are still running by then. */
public class Endings {
    static int state;

    public static void main(String[] args) throws Exception {
        Turn written = new Turn();
        Thread other = new Thread(Threads.task(() -> {
            state = 1; // race A
            written.pass();
            Thread.sleep(600_000);
        }));
        other.setDaemon(true);
        other.start();
        written.await();
        state = 2; // race A
        if (args[0].equals("exit")) {
            System.exit(7);
        } else if (args[0].equals("throw")) {
            throw new IllegalStateException("on purpose");
        }
        // Tells the test which process to signal.
        Threads.check(new File("pid-" + ProcessHandle.current().pid()).mkdir());
        Thread.sleep(600_000);
    }
}
