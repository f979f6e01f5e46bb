import java.io.File;

/** Makes one thread wait for another by a folder on disk, which is no synchronisation in Java. */
final class Turn {
    private final String name = "turn-".concat(Long.toString(System.nanoTime()));

    void pass() {
        Threads.check(new File(name).mkdir());
    }

    void await() throws InterruptedException {
        while (!new File(name).delete()) {
            Thread.sleep(2);
        }
    }
}
