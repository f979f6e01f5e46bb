/** Next to no work, so that its time is the start-up. */
public class Small {
    static int count;

    static synchronized void add() {
        count++;
    }

    public static void main(String[] args) throws Exception {
        Workers.run(number -> add());
        System.out.println(count);
    }
}
